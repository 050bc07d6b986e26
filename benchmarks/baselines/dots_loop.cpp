// The rate-level random-dots loop at its default settings, written by hand for speed.
// It has the circuit's equations, without their terms for lesions, perturbations and recording.
// With -DSHORTCUTS it is no longer that circuit, but gives the same statistics with less work: 15 striatal
// exponentials for 75, one draw from the softmax for the pallidum, and only the chosen action's weights.
// Usage: dots_loop TRAIN_TRIALS TEST_TRIALS. Prints steps, seconds and the mean test reward.
#include <chrono>
#include <cmath>
#include <cstdio>
#include <cstdlib>
#include <random>

#if defined(__GLIBC__) && defined(__x86_64__) && !defined(__clang__)
extern "C" double exp(double) noexcept __attribute__((simd("notinbranch")));
#endif

constexpr int COHERENCES = 6, STATES = 12, POINTS = 15, CELLS = 5, UNITS = POINTS * CELLS, ACTIONS = 3;
constexpr double coherences[] = {0, 0.032, 0.064, 0.128, 0.256, 0.512};

std::mt19937_64 bits(1);
double uniform() { return (int64_t)(bits() >> 11) * 0x1.0p-53; }

int poisson(double chance_of_none) {
    int count = 0;
    for (double product = uniform(); product > chance_of_none; product *= uniform()) count++;
    return count;
}

double mean[2][STATES], log_mean[2][STATES], none[2][STATES], potential[STATES];
double features[UNITS], eligibility[UNITS], critic[UNITS], actor[ACTIONS][UNITS];

double direction_belief() {
    double peak = potential[0], share[STATES], total = 0, first = 0;
    for (double each : potential) peak = each > peak ? each : peak;
    for (int s = 0; s < STATES; s++) total += share[s] = exp(potential[s] - peak);
    for (int s = 0; s < COHERENCES; s++) first += share[s];
    const double inhibition = peak + log(total);
    for (double& each : potential) each -= inhibition;
    return first / total;
}

double weighted(const double* weights) {
    double total = 0;
    for (int k = 0; k < UNITS; k++) total += weights[k] * features[k];
    return total;
}

#ifdef SHORTCUTS

void set_features(double belief, int tick) {
    double point[POINTS], cell[CELLS], points = 0, cells = 0;
    const double time = tick / (tick + 50.0);
    for (int p = 0; p < POINTS; p++) points += point[p] = exp(-pow(belief * (POINTS - 1) - p, 2));
    for (int c = 0; c < CELLS; c++) cells += cell[c] = exp(-pow((time * (CELLS - 1) - c) / 2.5, 2));
    const double scale = 1 / (points * cells);
    for (int c = 0; c < CELLS; c++)
        for (int p = 0; p < POINTS; p++) features[c * POINTS + p] = scale * cell[c] * point[p];
}

int choose() {
    const double preference[] = {weighted(actor[0]) + 4, weighted(actor[1]), weighted(actor[2])};
    const double peak = fmax(preference[0], fmax(preference[1], preference[2]));
    const double sample = exp(preference[0] - peak), first = exp(preference[1] - peak);
    const double draw = uniform() * (sample + first + exp(preference[2] - peak));
    return (draw >= sample) + (draw >= sample + first);
}

void learn(double change, int action) {
    for (int k = 0; k < UNITS; k++) {
        critic[k] += change * eligibility[k];
        actor[action][k] += change * eligibility[k];
    }
}

void mark(int) {
    for (int k = 0; k < UNITS; k++) eligibility[k] = features[k];
}

#else

double centres[2][UNITS], marked[ACTIONS][UNITS];

void set_features(double belief, int tick) {
    double cell[CELLS], total = 0;
    const double time = tick / (tick + 50.0), precision = (POINTS - 1) * (POINTS - 1) / 2.0;
    for (int c = 0; c < CELLS; c++) cell[c] = exp(-pow((time * (CELLS - 1) - c) / 2.5, 2));
    for (int k = 0; k < UNITS; k++)
        features[k] = exp(-precision * (pow(belief - centres[0][k], 2) + pow(1 - belief - centres[1][k], 2)));
    for (int c = 0; c < CELLS; c++)
        for (int p = 0; p < POINTS; p++) total += features[c * POINTS + p] *= cell[c];
    for (double& each : features) each *= 1 / total;
}

int choose() {
    const double preference[] = {weighted(actor[0]) + 4, weighted(actor[1]), weighted(actor[2])};
    const double peak = fmax(preference[0], fmax(preference[1], preference[2]));
    double total = 0, least = 1e300;
    for (double each : preference) total += exp(each - peak);
    const double stn = peak + log(total);
    int winner = 0;
    for (int a = 0; a < ACTIONS; a++) {
        const double gpi = fmax(stn - preference[a] + log(-log(uniform() + 1e-300)), -7);
        if (gpi < least) least = gpi, winner = a;
    }
    return winner;
}

void learn(double change, int) {
    for (int k = 0; k < UNITS; k++) critic[k] += change * eligibility[k];
    for (int a = 0; a < ACTIONS; a++)
        for (int k = 0; k < UNITS; k++) actor[a][k] += change * marked[a][k];
}

void mark(int action) {
    for (int k = 0; k < UNITS; k++) eligibility[k] = features[k];
    for (int a = 0; a < ACTIONS; a++)
        for (int k = 0; k < UNITS; k++) marked[a][k] = (a == action) * features[k];
}

#endif

int main(int, char** arguments) {
    const long train = atol(arguments[1]), test = atol(arguments[2]);
    for (int s = 0; s < STATES; s++)
        for (int pool = 0; pool < 2; pool++) {
            mean[pool][s] = 0.03 * (20 + (pool == s / COHERENCES ? 40 : -20) * coherences[s % COHERENCES]);
            log_mean[pool][s] = log(mean[pool][s]);
            none[pool][s] = exp(-mean[pool][s]);
        }
#ifndef SHORTCUTS
    for (int k = 0; k < UNITS; k++) centres[1][k] = 1 - (centres[0][k] = k % POINTS / (POINTS - 1.0));
#endif
    long steps = 0;
    double earned = 0;
    const auto started = std::chrono::steady_clock::now();
    for (long trial = 0; trial < train + test; trial++) {
        const double rate = trial < train ? 0.01 * (1 - 0.9 * trial / (train + 1)) : 0;
        const int state = uniform() * STATES;
        for (double& each : potential) each = 0;
        int action = 0, tick = 0;
        double previous = 0;
        for (; action == 0 && tick <= 1000; tick++) {
            if (tick) {
                const int first = poisson(none[0][state]), second = poisson(none[1][state]);
                for (int s = 0; s < STATES; s++)
                    potential[s] += first * log_mean[0][s] + second * log_mean[1][s] - mean[0][s] - mean[1][s];
            }
            set_features(direction_belief(), tick);
            const double value = weighted(critic);
            if (tick) learn(rate * (-1 + value - previous), action);
            action = choose();
            previous = value;
            mark(action);
        }
        const double outcome = action == 1 + state / COHERENCES ? 20 : -400;
        learn(rate * (outcome - previous), action);
        steps += tick + 1;
        if (trial >= train) earned += outcome - (tick - 1);
    }
    const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - started;
    printf("%ld %f %f\n", steps, seconds.count(), earned / test);
}
