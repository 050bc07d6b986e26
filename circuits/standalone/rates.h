// Faster forms of what networks of a few units spend their time on. rates.py puts them in.

// A unit's Poisson mean often stays the same from step to step.
struct ChancesOfNone {
    struct { double mean = 0, chance = 1; } known[8];
    double of(double mean, unsigned unit) {
        auto& last = known[unit % 8];
        if (last.mean != mean) last.mean = mean, last.chance = exp(-mean);
        return last.chance;
    }
};

// Four doubles at a time. With another processor or compiler, Brian2's own loops are compiled.
#if defined(__AVX2__) && defined(__FMA__) && __GNUC__ >= 8 && !defined(__clang__) && !defined(_WIN32)
#define FOUR_LANES
#define LANE_FUNCTION static inline __attribute__((always_inline))
#define EACH_BLOCK(blocks) _Pragma("GCC unroll 4") for (int _b = 0; _b < blocks; _b++)

namespace lanes {

typedef double Four __attribute__((vector_size(32)));
typedef double Unaligned __attribute__((vector_size(32), aligned(8)));
typedef int64_t Mask __attribute__((vector_size(32)));
typedef uint64_t Bits __attribute__((vector_size(32)));

LANE_FUNCTION Four all(double x) { return Four{x, x, x, x}; }

// A short last block fills its spare lanes with copies, so it reads nothing beyond its array.
LANE_FUNCTION Four load(const double* from, int used) {
    if (used >= 4) return *(const Unaligned*)from;
    return Four{from[0], from[used > 1], from[used > 2 ? 2 : 0], from[used > 2 ? 2 : 0]};
}
LANE_FUNCTION void store(double* to, Four x, int used) {
    if (used >= 4) return void(*(Unaligned*)to = x);
    to[0] = x[0];
    if (used > 1) to[1] = x[1];
    if (used > 2) to[2] = x[2];
}
LANE_FUNCTION Four without_spares(Four x, int used) {
    return (Four)((Mask)x & Mask{-1, -(used > 1), -(used > 2), -(used > 3)});
}
LANE_FUNCTION double sum(Four x) {
    const auto halves = __builtin_ia32_vextractf128_pd256(x, 0) + __builtin_ia32_vextractf128_pd256(x, 1);
    return halves[0] + halves[1];
}

LANE_FUNCTION Four indicator(Mask holds) { return (Four)(holds & (Mask)all(1)); }
LANE_FUNCTION Four abs(Four x) { return (Four)((Bits)x << 1 >> 1); }
LANE_FUNCTION Four square(Four x) { return x * x; }
LANE_FUNCTION Four sqrt(Four x) { return __builtin_ia32_sqrtpd256(x); }
// Like Brian2's, it lets NaN through.
LANE_FUNCTION Four clip(Four x, Four low, Four high) { return x < low ? low : __builtin_ia32_minpd256(high, x); }

// a * b + c, which -ffast-math may not rearrange.
LANE_FUNCTION Four fused(Four a, Four b, Four c) { return __builtin_ia32_vfmaddpd256(a, b, c); }
LANE_FUNCTION Four line(Four x, double constant, double slope) { return fused(x, all(slope), all(constant)); }
LANE_FUNCTION bool everywhere(Mask holds) { return __builtin_expect(__builtin_ia32_movmskpd256((Four)holds) == 15, 1); }

// For infinities, NaN and the edges of the range.
__attribute__((noinline, cold)) static Four one_by_one(double (*function)(double), Four x) {
    return Four{function(x[0]), function(x[1]), function(x[2]), function(x[3])};
}

// exp(x) = 2^k exp(r) with |r| <= log(2) / 2, where Taylor's series to r^13 is exact to rounding.
// The blocks go through each stage together, so that the processor need not wait for any one.
template <int BLOCKS> LANE_FUNCTION void exp(Four (&x)[BLOCKS]) {
    Mask usual = ~Mask{};
    EACH_BLOCK(BLOCKS) usual &= abs(x[_b]) < 708;
    if (!everywhere(usual)) {
        EACH_BLOCK(BLOCKS) x[_b] = one_by_one(::exp, x[_b]);
        return;
    }
    Four k[BLOCKS], power[BLOCKS], r2[BLOCKS], high[BLOCKS];
    EACH_BLOCK(BLOCKS) k[_b] = line(x[_b], 0x1.8p52 + 1023, M_LOG2E);  // rounded into the last bits
    EACH_BLOCK(BLOCKS) power[_b] = (Four)((Bits)k[_b] << 52), k[_b] -= 0x1.8p52 + 1023;
    EACH_BLOCK(BLOCKS) x[_b] = fused(k[_b], all(-M_LN2), x[_b]);
    EACH_BLOCK(BLOCKS) x[_b] = fused(k[_b], all(-0x1.abc9e3b39803fp-56), x[_b]);  // what M_LN2 leaves out
    EACH_BLOCK(BLOCKS) r2[_b] = square(x[_b]), high[_b] = line(x[_b], 1. / 479001600, 1. / 6227020800);
    EACH_BLOCK(BLOCKS) high[_b] = fused(high[_b], r2[_b], line(x[_b], 1. / 3628800, 1. / 39916800));
    EACH_BLOCK(BLOCKS) high[_b] = fused(high[_b], r2[_b], line(x[_b], 1. / 40320, 1. / 362880));
    EACH_BLOCK(BLOCKS) high[_b] = fused(high[_b], r2[_b], line(x[_b], 1. / 720, 1. / 5040));
    EACH_BLOCK(BLOCKS) {
        const Four low = fused(line(x[_b], 1. / 24, 1. / 120), r2[_b], line(x[_b], 1. / 2, 1. / 6));
        x[_b] = fused(fused(high[_b], r2[_b] * square(r2[_b]), fused(low, r2[_b], x[_b])), power[_b], power[_b]);
    }
}

// log(x) = k log(2) + 2 atanh(s) with |s| < 0.172, where the series to s^21 is exact to rounding.
static Four log(Four x) {
    if (!everywhere((x > 1e-307) & (x < 1e308))) return one_by_one(::log, x);
    const Bits exponent = ((Bits)x + ((Bits)all(1) - (Bits)all(M_SQRT1_2))) >> 52;
    const Four k = (Four)(exponent | (Bits)all(0x1p52)) - (0x1p52 + 1023);
    const Four mantissa = (Four)((Bits)x - (exponent << 52) + (Bits)all(1));
    const Four s = (mantissa - 1) / (mantissa + 1), s2 = s * s, s4 = s2 * s2, s8 = s4 * s4;
    const Four low = fused(s4, line(s2, 2. / 7, 2. / 9), line(s2, 2. / 3, 2. / 5));
    const Four middle = fused(s4, line(s2, 2. / 15, 2. / 17), line(s2, 2. / 11, 2. / 13));
    const Four series = fused(s8, fused(s8, line(s2, 2. / 19, 2. / 21), middle), low);
    return fused(k, all(M_LN2), fused(s * s2, series, s + s));
}

LANE_FUNCTION Four uniform(RandomGenerator& generator, int used) {
    const double first = generator.rand(), second = used > 1 ? generator.rand() : first;
    const double third = used > 2 ? generator.rand() : first;
    return Four{first, second, third, used > 3 ? generator.rand() : first};
}

}
#endif
