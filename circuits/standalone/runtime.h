// What Brian2's generated code needs around it. program.py is the other end of stdin and stdout.
#include <algorithm>
#include <climits>
#include <cmath>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <ctime>
#include <random>
#include <vector>

#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
// glibc offers its vector exp only under -ffinite-math-only, which would hide diverging weights.
extern "C" double exp(double) noexcept __attribute__((simd("notinbranch")));
#endif

using namespace std;

// The stream of std::mt19937_64, made a whole state at a time in loops that vectorise.
class RandomGenerator {
    static constexpr int SIZE = 312, HALF = SIZE / 2;
    static constexpr uint64_t ONE = 0x3FF0000000000000;  // the bits of 1.0
    alignas(64) uint64_t state[SIZE];
    alignas(64) double uniforms[SIZE];
    int next = SIZE;
    double spare = 0;
    bool has_spare = false;

    static double as_double(uint64_t bits) {
        double value;
        memcpy(&value, &bits, sizeof value);
        return value;
    }
    static uint64_t twisted(uint64_t word, uint64_t following) {
        const uint64_t joined = (word & ~0x7FFFFFFFull) | (following & 0x7FFFFFFF);
        return joined >> 1 ^ (-(joined & 1) & 0xB5026F5AA96619E9);
    }
    __attribute__((noinline)) void refill() {
        for (int k = 0; k < HALF; k++) state[k] = state[k + HALF] ^ twisted(state[k], state[k + 1]);
        for (int k = HALF; k < SIZE - 1; k++) state[k] = state[k - HALF] ^ twisted(state[k], state[k + 1]);
        state[SIZE - 1] = state[HALF - 1] ^ twisted(state[SIZE - 1], state[0]);
        for (int k = 0; k < SIZE; k++) {
            uint64_t bits = state[k];
            bits ^= bits >> 29 & 0x5555555555555555;
            bits ^= bits << 17 & 0x71D67FFFEDA60000;
            bits ^= bits << 37 & 0xFFF7EEE000000000;
            bits ^= bits >> 43;
            // Exactly (bits >> 11) / 2^53, since few processors convert 64-bit integers in vectors.
            uniforms[k] = as_double(ONE | bits >> 12) - as_double(ONE - (bits >> 11 & 1));
        }
        next = 0;
    }

public:
    RandomGenerator() { seed(5489); }
    void seed(uint64_t value) {
        state[0] = value;
        for (int k = 1; k < SIZE; k++) state[k] = 6364136223846793005 * (state[k - 1] ^ state[k - 1] >> 62) + k;
        next = SIZE;
    }
    double rand() {
        if (__builtin_expect(next == SIZE, 0)) refill();
        return uniforms[next++];
    }
    // Knuth's Poisson count: how many running products of draws stay above the chance of a count of 0.
    int poisson(double chance_of_none) {
        if (next <= SIZE - 4) {
            // A look ahead spares the processor a branch that it could not predict.
            const double *ahead = uniforms + next, one = ahead[0], two = one * ahead[1], three = two * ahead[2];
            if (three * ahead[3] <= chance_of_none) {
                const int count = (one > chance_of_none) + (two > chance_of_none) + (three > chance_of_none);
                next += count + 1;
                return count;
            }
        }
        int count = 0;
        for (double product = rand(); product > chance_of_none; product *= rand()) count++;
        return count;
    }
    // Marsaglia's polar method, as in Brian2: std::normal_distribution differs between libraries.
    __attribute__((noinline)) double randn() {
        has_spare = !has_spare;
        if (!has_spare) return spare;
        double x, y, radius;
        do {
            x = 2 * rand() - 1;
            y = 2 * rand() - 1;
            radius = x * x + y * y;
        } while (radius >= 1 || radius == 0);
        const double scale = sqrt(-2 * log(radius) / radius);
        spare = scale * x;
        return scale * y;
    }
};

template <typename T, size_t N> struct FixedVector {
    T values[N];
    constexpr bool empty() const { return false; }
    constexpr size_t size() const { return N; }
    T& operator[](size_t index) { return values[index]; }
};

// The table of a StateMonitor.
template <typename T> struct GrowingRows {
    std::vector<T> values;
    size_t columns = 0;
    void resize(size_t rows, size_t width) { values.resize(rows * (columns = width)); }
    T& operator()(size_t row, size_t column) { return values[row * columns + column]; }
};

struct Bytes {
    char* start;
    size_t size, item;
};

// An array of any kind. `reach` gives its bytes, after growing it to `items` if it can grow.
struct Slot {
    void* array;
    Bytes (*reach)(const Slot&, size_t items);
    size_t size, item;
    bool returned;
};

static Bytes reach_fixed(const Slot& slot, size_t) { return {(char*)slot.array, slot.size, slot.item}; }

template <typename T> Bytes reach_vector(const Slot& slot, size_t items) {
    auto& values = *(std::vector<T>*)slot.array;
    if (items > values.size()) values.resize(items);
    return {(char*)values.data(), values.size() * sizeof(T), sizeof(T)};
}

template <typename T> constexpr Slot slot_of(T* values, size_t size, bool returned) {
    return {values, reach_fixed, size, sizeof(T), returned};
}
template <typename T, size_t N> constexpr Slot slot_of(FixedVector<T, N>& array, size_t size, bool returned) {
    return {array.values, reach_fixed, N * sizeof(T), sizeof(T), returned};
}
template <typename T> constexpr Slot slot_of(std::vector<T>& array, size_t, bool returned) {
    return {&array, reach_vector<T>, 0, 0, returned};
}
template <typename T> constexpr Slot slot_of(GrowingRows<T>& array, size_t, bool returned) {
    return {&array.values, reach_vector<T>, 0, 0, returned};
}

static void receive(void* start, size_t size) {
    if (fread(start, 1, size, stdin) != size) exit(3);
}
template <typename T> T receive() {
    T value;
    receive(&value, sizeof value);
    return value;
}

// A failed write means that the caller is gone.
static void transmit(const void* start, size_t size) {
    if (fwrite(start, 1, size, stdout) != size) exit(4);
}
static void report(int64_t kind, double value) {
    transmit(&kind, sizeof kind);
    transmit(&value, sizeof value);
    if (fflush(stdout)) exit(4);
}
enum Report { PROGRESS, GUARD, FINISHED };

// A single value fills the whole array.
static void load_into(const Slot* slots) {
    for (int64_t records = receive<int64_t>(); records > 0; records--) {
        const Slot& slot = slots[receive<int64_t>()];
        const size_t items = receive<int64_t>();
        const Bytes bytes = slot.reach(slot, items > 1 ? items : 0);
        if (items == 1) {
            char value[16];
            receive(value, bytes.item);
            for (size_t at = 0; at < bytes.size; at += bytes.item) memcpy(bytes.start + at, value, bytes.item);
        } else if (items * bytes.item == bytes.size) {
            receive(bytes.start, bytes.size);
        } else {
            fprintf(stderr, "%zu values were given for an array of %zu", items, bytes.size / bytes.item);
            exit(5);
        }
    }
}

template <typename Array> bool within(Array& values, size_t items, double limit) {
    bool inside = true;
    for (size_t k = 0; k < items; k++) inside &= fabs(values[k]) <= limit;
    return inside;
}

static double seconds_now() {
    timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return now.tv_sec + 1e-9 * now.tv_nsec;
}
