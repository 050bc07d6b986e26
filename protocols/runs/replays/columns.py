"""The columns of a replay, and what each means."""

MODEL_COLUMNS = {
    "p_choice": "The probability that the model gave to the choice that was made. NaN with no response.",
    "p_last": "The probability that the model gave to choosing the last option.",
    "belief": "The model's belief in the last option, or in a model of contexts the last context, before the choice.",
    "confidence": "The model's confidence, before the choice.",
    "value": "The reward that the model expects, before the choice.",
    "rpe_stimulus": "The model's prediction error at the stimulus.",
    "chosen_confidence": "The model's confidence in the option that was chosen. NaN with no response.",
    "chosen_value": "The reward that the model expects of the option that was chosen. NaN with no response.",
    "rpe_outcome": "The model's prediction error at the outcome. NaN with no response.",
}
TRIAL_COLUMNS = {
    "row": "The trial's row in the file that was replayed.",
    "episode": "The model's state starts afresh whenever this number changes.",
    "subject": "The subject whose trials were replayed.",
    "session": "The session that the trial is in.",
    "block": "The block that the trial is in.",
    "stimulus": "The signed evidence. Positive favours the last option.",
    "choice": "The subject's choice: its place among the options, from 0. NaN with no response.",
    "correct": "1 if the subject's choice was correct, else 0.",
    "reward": "The reward that the subject got.",
    "rt": "The subject's reaction time, a duration (s).",
    "stimulus_time": "When the stimulus came on (s).",
    "response_time": "A timestamp, not a duration: when the response was made (s).",
    "feedback_time": "When the outcome was delivered (s).",
}
REQUIRED = ("row", "episode", "choice", "reward")
EVENTS = ("stimulus_time", "response_time", "feedback_time")
TRACE_UNITS = {"trial": "", "time": "s"}
RATE_UNIT = "spikes/s"  # of every other trace
