"""What the protocols of Shivkumar et al. 2017 share: their models, figures and comparisons."""
