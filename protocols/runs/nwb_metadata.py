"""What only the user can say about an exported run, in the forms that nwbinspector and DANDI accept."""

import re
from dataclasses import dataclass
from importlib import import_module

from populations.errors import InputError

SPECIES = r"[A-Z][a-z]* [a-z]+|http://purl\.obolibrary\.org/obo/NCBITaxon_\d+"
PERSON = r"[\w\s\-.']+,\s+[\w\s\-.']+"


@dataclass(frozen=True)
class Metadata:
    species: str | None = None
    experimenters: tuple[str, ...] = ()
    institution: str | None = None

    def __post_init__(self) -> None:
        if self.species is not None and not _matches(SPECIES, self.species):
            raise InputError(
                "The species must be a Latin binomial, such as 'Macaca mulatta', or a link such as "
                f"http://purl.obolibrary.org/obo/NCBITaxon_9544, not {self.species!r}."
            )
        for name in self.experimenters:
            if not _matches(PERSON, name):
                raise InputError(
                    "An experimenter is written 'Last name, First name', such as 'Curie, Marie S.', "
                    f"not {name!r}. Give each person separately."
                )
        if self.institution is not None and not _matches(r".*\S.*", self.institution):
            raise InputError(f"The institution must be a name on one line, not {self.institution!r}.")


def require_pynwb() -> None:
    try:
        import_module("pynwb")
    except ImportError as error:
        raise InputError(
            f'export needs pynwb ({error}). In the beliefloop folder, run: pip install ".[nwb]"'
        ) from None


def _matches(pattern: str, text: object) -> bool:
    # HDF5 cannot store a null, nor the surrogates that stand for bytes of another encoding.
    return (
        isinstance(text, str)
        and bool(re.fullmatch(pattern, text))
        and not re.search("[\0\ud800-\udfff]", text)
    )
