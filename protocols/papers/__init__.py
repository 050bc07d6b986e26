"""One folder for each paper: its settings, wiring, scores and figures."""

# By folder, in the order in which lists and tables give them.
TITLES = {
    "whole_loop": "The whole loop",
    "rao2010": "Rao 2010",
    "any_pomdp": "Any POMDP",
    "huang_rao2013": "Huang & Rao 2013",
    "hennig2023": "Hennig et al. 2023",
    "shivkumar2017": "Shivkumar et al. 2017",
}
