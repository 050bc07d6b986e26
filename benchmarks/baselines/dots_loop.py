"""The rate-level random-dots loop at its default settings, as a plain NumPy loop."""

import numpy as np

COHERENCES = np.array([0, 0.032, 0.064, 0.128, 0.256, 0.512])
POOLS = 0.03 * np.array([20 + 40 * COHERENCES, 20 - 20 * COHERENCES]).T
MEANS = np.concatenate([POOLS, POOLS[:, ::-1]])
LOG_MEANS, TOTALS = np.log(MEANS), MEANS.sum(axis=1)
POINTS, TIMES = np.linspace(0, 1, 15), np.linspace(0, 1, 5)[:, None]
PATIENCE = np.array([4.0, 0, 0])


def simulate(train_trials: int, test_trials: int) -> tuple[int, float]:
    """The steps taken, and the mean reward of a test trial."""
    random = np.random.default_rng(1)
    critic, actor = np.zeros(75), np.zeros((3, 75))
    steps, earned = 0, 0.0
    for trial in range(train_trials + test_trials):
        rate = 0.01 * (1 - 0.9 * trial / (train_trials + 1)) * (trial < train_trials)
        state = random.integers(12)
        potential, eligibility, previous, action = np.zeros(12), np.zeros(75), 0.0, 0
        for tick in range(1001):
            if tick:
                potential += LOG_MEANS @ random.poisson(MEANS[state]) - TOTALS
            potential -= np.logaddexp.reduce(potential)
            belief, time = np.exp(potential[:6]).sum(), tick / (tick + 50)
            features = np.exp(-((14 * (belief - POINTS)) ** 2) - (1.6 * (time - TIMES)) ** 2).ravel()
            features /= features.sum()
            value = critic @ features
            change = rate * (value - 1 - previous) * eligibility
            critic += change
            actor[action] += change
            action = int(np.argmax(actor @ features + PATIENCE + random.gumbel(size=3)))
            eligibility, previous = features, value
            if action:
                break
        outcome = 20 if action == 1 + state // 6 else -400
        critic += rate * (outcome - previous) * eligibility
        actor[action] += rate * (outcome - previous) * eligibility
        steps += tick + 2
        earned += (outcome - tick) * (trial >= train_trials)
    return steps, earned / test_trials
