"""What a column can mean, and the names that it usually has. Every reader of trials uses these."""

from protocols.recordings.parsing.column_names import Roles


def _for_side(side: str) -> tuple[str, ...]:
    nouns = ("contrast", "coherence", "coh"), ("stimulus", "stim", "evidence", "strength", "intensity")
    return tuple(
        ", ".join(f"{noun} {side}, {side} {noun}, {noun} {side[0]}" for noun in rank) for rank in nouns
    )


ROLES: Roles = {
    "coherence": (
        "signed coherence, signed coh, scoh, coherence signed, coh signed",
        "coherence, coh, cohs, coherences, coher, coherency, motion coherence, dot coherence, dots "
        "coherence, dot coh, stim coh, stimulus coherence, coherence level, coh level",
        "motion strength, stimulus strength, strength",
    ),
    "contrast": (
        "signed contrast, contrast signed, contrast difference, contrast diff",
        "contrast, contrasts, stimulus contrast, stim contrast, contrast level",
    ),
    "left": _for_side("left"),
    "right": _for_side("right"),
    "stimulus": (
        "signed stimulus, signed stim, signed evidence",
        "stimulus, stim, evidence",
        "stimulus side, stim side, stimulus category, stim category",
    ),
    "level": (
        "level, stimulus level, stim level, intensity, stimulus intensity",
        "difficulty, difficulty level",
    ),
    "condition": ("condition", "cond, split by"),
    "rt": (
        "rt, rts, rtms, rtmsec, rtsec, reaction time, reaction times",
        "response time, response times, resp time",
        "latency, response latency, saccade latency",
        "decision time",
        "rt dec, rt decision, choice rt, decision rt, response rt, resp rt",
        "rt dec conf",
    ),
    "correct": (
        "correct, is correct, was correct, corr, cor, correctness, accuracy, acc",
        "outcome, trial outcome, result, success, hit, feedback type",
        "error, is error, incorrect",
    ),
    "choice": (
        "choice, choices, trgchoice, target choice, chosen target",
        "response, resp",
        "decision, keys",
        "action, chosen, chosen option, chosen side, choice side, response side, arm, deck",
    ),
    "direction": (
        "direction, dir, motion direction, dot direction, dots direction, dot dir, stimulus direction, stim "
        "dir",
        "correct choice, correct response, correct side, correct answer, corr ans, cresp",
    ),
    "reward": (
        "reward, rewarded",
        "outcome, feedback, win, payoff",
        "rewards, rew, reward volume, reward amount, reward size, points, gain",
    ),
    "loss": ("loss",),
    "better": ("better, best, better option, best option, better arm, best arm, correct choice, hr side",),
    "confidence": ("confidence, conf, confidence rating, certainty", "rating"),
    "subject": (
        "subject, animal, monkey, mouse, rat, participant, subject id, animal id",
        "subj, subj id, subj idx, sub, sub id, subject nr, subject number, subject name, participant id, "
        "mouse id, mouse name, observer",
    ),
    "session": ("session, session id, day", "sess, session number, session nr, session idx, eid"),
    "block": ("block, block id, block number", "block nr, block no, block num, block idx"),
    "onset": (
        "dots on, dots onset, dots on time, dots onset time, motion on, motion onset, motion onset time, "
        "stim on, stim on time, stim on times, stim onset, stim onset time, stimulus on, stimulus onset, "
        "stimulus onset time",
        "onset, onset time",
    ),
    "movement": (
        "saccade, saccade time, saccade onset, saccade onset time, sacc time, movement time, movement onset, "
        "response onset, choice time",
    ),
    "feedback": ("feedback time, feedback times, feedback onset, outcome time", "reward time, reward onset"),
    "trial": ("trial, trial id, trial number, trial no, trial num, trial nr, trial index, trial idx", "id"),
    "spikes": ("spikes, spike times, spike time, spiketrain, spike trains, spk, spks",),
    "spike_trial": (),
    "unit": ("unit, unit id, units, neuron, neuron id, cell, cell id, cluster, cluster id",),
    "region": (),
    "toward": ("toward, towards, in rf, into rf, choice in rf, tin",),
}

# With no stimulus, some more names are plain, and an outcome is a reward, which may follow a wrong choice.
BANDIT_ROLES: Roles = {
    **ROLES,
    "choice": (*ROLES["choice"], "side", "c"),
    "reward": (*ROLES["reward"], "r"),
    "correct": ("correct, is correct, chose better, chose best", ROLES["correct"][0]),
    "trial": ROLES["trial"][:1],
}

# A sheet that lists the subjects and their sessions has these too, so they do not mark a table of trials.
LABEL_ROLES = ("subject", "session", "block", "condition", "level", "confidence")
