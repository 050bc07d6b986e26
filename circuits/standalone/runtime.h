// What Brian2's generated code needs around it: arrays, their way in and out, and clocks.
#include <algorithm>
#include <cfenv>
#include <climits>
#include <cmath>
#include <cerrno>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <limits>
#include <string>
#include <unistd.h>
#include <vector>
#ifdef _OPENMP
#include <omp.h>
#endif

#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
// glibc offers its vector functions only under -ffinite-math-only, which would hide diverging values.
#define IN_VECTORS noexcept __attribute__((simd("notinbranch")))
extern "C" {
#if __GLIBC_PREREQ(2, 22)
double exp(double) IN_VECTORS;
float expf(float) IN_VECTORS;
float logf(float) IN_VECTORS;
float sinf(float) IN_VECTORS;
#endif
#if __GLIBC_PREREQ(2, 35)
double expm1(double) IN_VECTORS;
double tanh(double) IN_VECTORS;
#endif
}
#endif

using namespace std;

[[noreturn]] static void fail(const char* message) {
    fprintf(stderr, "%s\n", message);
    exit(5);
}

static void* reallocate(void* start, size_t size) {
    void* moved = realloc(start, size);
    if (!moved) fail("std::bad_alloc");
    return moved;
}

template <typename T> T* zeros(size_t count) {
    return (T*)memset(reallocate(nullptr, count * sizeof(T)), 0, count * sizeof(T));
}

template <typename T, size_t N> struct FixedVector {
    T values[N];
    constexpr bool empty() const { return false; }
    constexpr size_t size() const { return N; }
    T& operator[](size_t index) { return values[index]; }
};

// Passes the next bytes of a slot to the caller. The main program defines it.
static void deliver(int slot, const char* start, size_t size);

// What a monitor has recorded and not yet delivered.
struct Buffer {
    static constexpr size_t BYTES = 1 << 16;
    const int slot;
    const bool streams;
    char* start = nullptr;
    size_t held = 0, room = 0, delivered = 0;  // items

    __attribute__((noinline, cold)) void make_room(size_t items, size_t item) {
        if (streams && held * item >= BYTES) {
            deliver(slot, start, held * item);
            delivered += held;
            held = 0;
        }
        if (held + items > room) start = (char*)reallocate(start, (room = std::max(2 * room, held + items)) * item);
    }
};

template <typename T> struct Recording : Buffer {
    size_t size() const { return delivered + held; }
    void push_back(T value) {
        if (held == room) make_room(1, sizeof(T));
        ((T*)start)[held++] = value;
    }
};

// The table of a StateMonitor, which adds one row at a time.
template <typename T> struct GrowingRows : Buffer {
    size_t n = 0, m = 0;
    void resize(size_t rows, size_t columns) {
        const size_t more = (rows - n) * columns;
        if (held + more > room) make_room(more, sizeof(T));
        held += more, n = rows, m = columns;
    }
    T& operator()(size_t row, size_t column) { return ((T*)start)[row * m + column - delivered]; }
};

struct Bytes {
    char* start;
    size_t size;
};

// An array of any kind. `reach` gives its bytes, after resizing it if it can and `items` is not negative.
struct Slot {
    void* array;
    Bytes (*reach)(const Slot&, int64_t items);
    size_t size, item;
    bool returned;

    Bytes bytes(int64_t items = -1) const { return reach(*this, items); }
};

static Bytes reach_fixed(const Slot& slot, int64_t) { return {(char*)slot.array, slot.size * slot.item}; }

static Bytes reach_buffer(const Slot& slot, int64_t) {
    const Buffer& buffer = *(Buffer*)slot.array;
    return {buffer.start, buffer.held * slot.item};
}

template <typename T> Bytes reach_vector(const Slot& slot, int64_t items) {
    auto& values = *(std::vector<T>*)slot.array;
    if (items >= 0) values.resize(items);
    return {(char*)values.data(), values.size() * sizeof(T)};
}

static FILE* input;

static void receive(void* start, size_t size) {
    if (fread(start, 1, size, input) != size) fail("The values for this program end too soon.");
}
template <typename T> T receive() {
    T value;
    receive(&value, sizeof value);
    return value;
}

static void fill_with(Bytes bytes, const void* value, size_t item) {
    for (size_t at = 0; at < bytes.size; at += item) memcpy(bytes.start + at, value, item);
}

// The other end is changes.py.
__attribute__((noinline, cold)) static void load_into(const Slot* slots) {
    enum Kind { FILL, COPY, SCATTER, RESIZE };
    for (int64_t changes = receive<int64_t>(); changes > 0; changes--) {
        const Slot& slot = slots[receive<int64_t>()];
        const int64_t kind = receive<int64_t>(), items = receive<int64_t>();
        const Bytes bytes = slot.bytes(kind == RESIZE ? items : -1);
        const int64_t size = bytes.size / slot.item;
        char value[16];
        if (kind == FILL) {
            receive(value, slot.item);
            fill_with(bytes, value, slot.item);
        } else if (kind == COPY) {
            if (items < size) {
                fprintf(stderr, "%lld values were given for an array of %lld.\n", (long long)items, (long long)size);
                exit(5);
            }
            receive(bytes.start, bytes.size);
            for (int64_t spare = size; spare < items; spare++) receive(value, slot.item);  // as Brian2 does
        } else if (kind == SCATTER) {
            int64_t* indices = zeros<int64_t>(items + 1);
            receive(indices, items * sizeof(int64_t));
            for (int64_t k = 0; k < items; k++) {
                const int64_t index = indices[k] + (indices[k] < 0) * size;
                if (size && (index < 0 || index >= size)) fail("A value was assigned to an index outside its array.");
                receive(size ? bytes.start + index * slot.item : value, slot.item);
            }
            free(indices);
        }
    }
}

// As Brian2's Clock, and with `times` its EventClock.
struct Clock {
    double* t;
    int64_t* timestep;
    double *dt, *times;
    size_t n_times;
    int64_t end = INT64_MAX;

    __attribute__((noinline)) int64_t step_at(double time) const {
        if (times) return std::lower_bound(times, times + n_times, time) - times;
        const int64_t nearest = time / dt[0] + 0.5;
        const volatile double reached = nearest * dt[0];  // rounded, and not part of a fused product
        return fabs(reached - time) <= 1e-14 * fabs(reached) ? nearest : ceil(time / dt[0]);
    }
    void set_interval(double start, double stop) {
        timestep[0] = step_at(start);
        if (times) t[0] = times[timestep[0]];
        end = step_at(stop);
    }
};

// A user's C++ may read and set these by Brian2's names.
struct Network {
    double t = 0;
    static inline double _last_run_time = 0, _last_run_completed_fraction = 0;
    static inline volatile bool _globally_stopped = false, _globally_running = false;
};

// Whether timestep(t, dt) >= steps, without the conversion to 64 bits that few processors have in vectors.
static inline bool _reaches(double t, double dt, int64_t steps) {
    return (t + 1e-3 * dt) / dt >= steps - (steps <= 0) * (1 - 0x1.0p-53);
}

// Not constants, or the compiler would give each limit a branch again.
double _exprel_limits[] = {1e-16, 718};
static inline double _exprel_without_branches(double x) {
    const double least = _exprel_limits[0], most = _exprel_limits[1];
    x = fabs(x) < least ? least : x;
    x = x > most ? most : x;
    return expm1(x) / x;
}

static double seconds_now() {
    timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}
