"""The circuit, analyses and reports that the protocols of Rao 2010 share."""
