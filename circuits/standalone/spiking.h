// Faster forms of two things that networks of neurons spend their time on. spiking.py puts them in.

#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
extern "C" float logf(float) noexcept __attribute__((simd("notinbranch")));
extern "C" float sinf(float) noexcept __attribute__((simd("notinbranch")));
#endif

// Normal numbers by the thousand: Box & Muller's method on eight xoshiro128++ streams, all in vectors.
// They have single precision, and reach 6.6 standard deviations.
class NormalBatches {
    static constexpr int LANES = 8, PAIRS = 512;
    alignas(64) uint32_t state[4][LANES];
    std::vector<float> numbers;
    size_t used = 0;

    static uint32_t rotated(uint32_t bits, int by) { return bits << by | bits >> (32 - by); }

    __attribute__((noinline)) void draw(float* __restrict out) {
        alignas(64) float uniform[2 * PAIRS];
        for (int row = 0; row < 2 * PAIRS; row += LANES) {
#pragma GCC unroll 1
            for (int lane = 0; lane < LANES; lane++) {
                const uint32_t a = state[0][lane], b = state[1][lane];
                const uint32_t c = state[2][lane] ^ a, d = state[3][lane] ^ b;
                const uint32_t bits = rotated(a + state[3][lane], 7) + a;
                state[0][lane] = a ^ d;
                state[1][lane] = b ^ c;
                state[2][lane] = c ^ b << 9;
                state[3][lane] = rotated(d, 11);
                uniform[row + lane] = (int32_t)(bits >> 1 | 1) * 0x1.0p-31f;
            }
        }
        for (int k = 0; k < PAIRS; k++) {
            const float radius = sqrtf(fabsf(2 * logf(uniform[k]))), angle = 6.2831853f * uniform[PAIRS + k];
            out[k] = radius * sinf(angle);
            out[PAIRS + k] = radius * sinf(1.5707963f - angle);
        }
    }

public:
    void seed(uint64_t value) {
        std::mt19937_64 seeds(~value);
        for (auto& words : state)
            for (uint32_t& word : words) word = seeds();
    }

    // The next `count` numbers. They last until the next call.
    const float* take(size_t count) {
        if (used + count > numbers.size()) {
            numbers.resize((4 * count / (2 * PAIRS) + 2) * 2 * PAIRS);
            for (size_t at = 0; at < numbers.size(); at += 2 * PAIRS) draw(&numbers[at]);
            used = 0;
        }
        return &numbers[(used += count) - count];
    }
};

// Brian2's SynapticPathway queues each synapse. This queues rows: synapses of one source and delay that
// follow one another, onto targets that do too. They are delivered in the same order.
class RowPathway {
public:
    struct Row {
        int synapse, target, size, delay;
    };
    std::vector<int>& sources;

    RowPathway(std::vector<int>& sources, std::vector<int>& targets, int start, int stop)
        : sources(sources), targets(targets), start(start), stop(stop) {}

    void prepare(int, int, double* delays, int delay_count, int*, int synapses, double dt) {
        rows.assign(stop - start, {});
        size_t slots = 1;
        for (int k = 0; k < synapses; k++) {
            const int delay = delays[delay_count > 1 ? k : 0] / dt + 0.5;
            auto& own = rows[sources[k] - start];
            Row* last = own.empty() ? nullptr : &own.back();
            if (last && last->synapse + last->size == k && last->target + last->size == targets[k] && last->delay == delay)
                last->size++;
            else
                own.push_back({k, targets[k], 1, delay});
            while (slots <= delay) slots *= 2;
        }
        queue.assign(slots, {});
        mask = slots - 1;
    }

    void advance() { queue[now++ & mask].clear(); }

    void push(const int* spikes, int count) {
        for (int k = 0; k < count; k++)
            if (spikes[k] >= start && spikes[k] < stop)
                for (const Row& row : rows[spikes[k] - start]) queue[(now + row.delay) & mask].push_back(row);
    }

    const std::vector<Row>& due() const { return queue[now & mask]; }

private:
    std::vector<int>& targets;
    int start, stop;
    size_t now = 0, mask = 0;
    std::vector<std::vector<Row>> rows, queue;
};
