// Random numbers, made many at a time in loops that vectorise.

constexpr int UNIFORMS = 312;  // from one state of a twister

// Exactly bits / 2^53, since few processors convert 64-bit integers in vectors.
static inline double fraction(uint64_t bits) {
    constexpr uint64_t ONE = 0x3FF0000000000000;  // the bits of 1.0
    const uint64_t parts[] = {ONE | bits >> 1, ONE - (bits & 1)};
    double larger, smaller;
    memcpy(&larger, parts, sizeof larger);
    memcpy(&smaller, parts + 1, sizeof smaller);
    return larger - smaller;
}

// The stream of std::mt19937_64, which `Standalone` uses.
class Twister64 {
    static constexpr int SIZE = UNIFORMS, HALF = SIZE / 2;
    alignas(64) uint64_t state[SIZE];

    static uint64_t twisted(uint64_t word, uint64_t following) {
        const uint64_t joined = (word & ~0x7FFFFFFFull) | (following & 0x7FFFFFFF);
        return joined >> 1 ^ (-(joined & 1) & 0xB5026F5AA96619E9);
    }

public:
    void seed(uint64_t value) {
        state[0] = value;
        for (int k = 1; k < SIZE; k++) state[k] = 6364136223846793005 * (state[k - 1] ^ state[k - 1] >> 62) + k;
    }
    void twist() {
        for (int k = 0; k < HALF; k++) state[k] = state[k + HALF] ^ twisted(state[k], state[k + 1]);
        for (int k = HALF; k < SIZE - 1; k++) state[k] = state[k - HALF] ^ twisted(state[k], state[k + 1]);
        state[SIZE - 1] = state[HALF - 1] ^ twisted(state[SIZE - 1], state[0]);
    }
    uint64_t word(int k) const {
        uint64_t bits = state[k];
        bits ^= bits >> 29 & 0x5555555555555555;
        bits ^= bits << 17 & 0x71D67FFFEDA60000;
        bits ^= bits << 37 & 0xFFF7EEE000000000;
        return bits ^ bits >> 43;
    }
    __attribute__((noinline)) void fill(double* __restrict uniforms) {
        twist();
        for (int k = 0; k < SIZE; k++) uniforms[k] = fraction(word(k) >> 11);
    }
};

// The stream of stock standalone, which scripts use: two words of std::mt19937 for each number.
class Twister32 {
    static constexpr int SIZE = 2 * UNIFORMS, LAG = 397;
    alignas(64) uint32_t state[SIZE];

    static uint32_t twisted(uint32_t word, uint32_t following) {
        const uint32_t joined = (word & 0x80000000) | (following & 0x7FFFFFFF);
        return joined >> 1 ^ (-(joined & 1) & 0x9908B0DF);
    }
    static uint32_t tempered(uint32_t bits) {
        bits ^= bits >> 11;
        bits ^= bits << 7 & 0x9D2C5680;
        bits ^= bits << 15 & 0xEFC60000;
        return bits ^ bits >> 18;
    }

public:
    void seed(uint32_t value) {
        state[0] = value;
        for (int k = 1; k < SIZE; k++) state[k] = 1812433253 * (state[k - 1] ^ state[k - 1] >> 30) + k;
    }
    __attribute__((noinline)) void fill(double* __restrict uniforms) {
        for (int k = 0; k < SIZE - LAG; k++) state[k] = state[k + LAG] ^ twisted(state[k], state[k + 1]);
        for (int k = SIZE - LAG; k < SIZE - 1; k++) state[k] = state[k + LAG - SIZE] ^ twisted(state[k], state[k + 1]);
        state[SIZE - 1] = state[LAG - 1] ^ twisted(state[SIZE - 1], state[0]);
        alignas(64) uint32_t words[SIZE];
        for (int k = 0; k < SIZE; k++) words[k] = tempered(state[k]);
        for (int k = 0; k < UNIFORMS; k++) {
            uint64_t pair;
            memcpy(&pair, words + 2 * k, sizeof pair);
            uniforms[k] = fraction((pair & 0xFFFFFFE0) << 21 | pair >> 38);
        }
    }
};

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
        Twister64 seeds;
        seeds.seed(~value);
        seeds.twist();
        for (int k = 0; k < 4 * LANES; k++) state[k / LANES][k % LANES] = seeds.word(k);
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

class RandomGenerator {
    static constexpr int SIZE = UNIFORMS;
    TWISTER twister;
    alignas(64) double uniforms[SIZE];
    int next = SIZE;
    double spare = 0;
    bool has_spare = false;
    std::vector<double> taken;

    void refill() {
        twister.fill(uniforms);
        next = 0;
    }

public:
    NormalBatches normals;

    __attribute__((noinline, cold)) void seed(uint64_t value) {
        twister.seed(value);
        normals.seed(value);
        next = SIZE;
        has_spare = false;
    }
    void seed() {
        uint64_t value;
        FILE* source = fopen("/dev/urandom", "rb");
        if (!source || !fread(&value, sizeof value, 1, source)) fail("The system has no random seed to give.");
        fclose(source);
        seed(value);
    }
    // What `count` calls of rand would give. They last until the next call.
    __attribute__((noinline)) const double* take(size_t count) {
        if (taken.size() < count) taken.resize(count);
        for (size_t done = 0; done < count;) {
            if (next == SIZE) refill();
            const size_t more = std::min<size_t>(count - done, SIZE - next);
            memcpy(&taken[done], uniforms + next, more * sizeof(double));
            done += more;
            next += more;
        }
        return taken.data();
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
