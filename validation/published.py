"""The recordings of Peixoto and Gauvin (2018), from their publisher.

This is the only part of smoulder that downloads anything, and it does so only when asked.
"""

import os
from dataclasses import dataclass
from pathlib import Path

from smoulder.errors import InputError

_PUBLISHER = "https://sociopatterns.org/assets/data/"
_MIRROR = "SMOULDER_MIRROR"

_PATIENCE = 15
"""The seconds for which a server may be silent. The files are small, so a working one is not."""


@dataclass(frozen=True)
class Recording:
    """A published file of contacts, and what its users owe to its authors."""

    title: str
    file: str
    sha256: str
    nodes: int
    pairs: int
    citation: str
    licence: str = "CC BY-NC-SA 3.0"

    @property
    def address(self) -> str:
        """Where it is downloaded from. ``SMOULDER_MIRROR`` replaces the publisher's folder."""
        folder = os.environ.get(_MIRROR, "").strip() or _PUBLISHER
        return f"{folder.rstrip('/')}/{self.file}"


RECORDINGS = {
    "high-school": Recording(
        "High school",
        "highschool_2011.csv.gz",
        "e8ae344a9046864367c500dc8b30a8aed00d943273af0e84707d73d8c35c9a54",
        nodes=126,
        pairs=1_709,
        citation="SocioPatterns; Fournet and Barrat, PLoS ONE 9, e107878 (2014)",
    ),
    "hospital": Recording(
        "Hospital",
        "hospital_lyon_contacts.dat.gz",
        "12124ddc438300bcaea0022d4937e0e566679e1fd8f11f16a62214fbebc2b012",
        nodes=75,
        pairs=1_139,
        citation="SocioPatterns; Vanhems et al., PLoS ONE 8, e73970 (2013)",
    ),
    "primary-school": Recording(
        "Primary school",
        "primaryschool.csv.gz",
        "5c93d9f5a61ad44b3c90fb5146d42345ae86dd44d77bc5da2461989d3d547fc9",
        nodes=242,
        pairs=8_317,
        citation="SocioPatterns; Gemmetto et al., BMC Infect. Dis. 14, 695 (2014)",
    ),
}


def _failure(error: Exception, recording: Recording, cache: Path) -> str:
    """Why a download failed, and what to do. The errors of requests are also OS or value errors."""
    from requests import exceptions

    if isinstance(error, exceptions.HTTPError) and error.response is not None:
        cause = f"the server answered {error.response.status_code} {error.response.reason}"
    elif isinstance(error, exceptions.SSLError):
        cause = "no secure connection could be made"
    elif isinstance(error, exceptions.Timeout):
        cause = f"the server did not answer in {_PATIENCE} seconds"
    elif isinstance(error, exceptions.ConnectionError):
        cause = "there is no connection to the server"
    elif isinstance(error, exceptions.RequestException):
        invalid = isinstance(error, ValueError)
        cause = "that is not a web address" if invalid else "the transfer broke off"
    elif isinstance(error, OSError):
        return f"the folder {cache} cannot be written. Make it writable, or free some space."
    else:
        cause = "what arrived has the wrong SHA-256 hash, so it was thrown away"
    return (
        f"{cause}. Set {_MIRROR} to the http or https address of a folder that has the file, or "
        f"put a copy at {cache / recording.file}."
    )


def fetch(name: str) -> Path:
    """The path of a recording in the user's cache. It is downloaded unless it is there, intact."""
    import pooch

    from smoulder._checks import choice

    recording, cache = RECORDINGS[choice("recording", name, RECORDINGS)], pooch.os_cache("smoulder")
    # The hash is that of the packed file, so it must not be packed again or unpacked on the way.
    downloader = pooch.HTTPDownloader(timeout=_PATIENCE, headers={"Accept-Encoding": "identity"})
    logger = pooch.get_logger()
    disabled, logger.disabled = logger.disabled, True
    try:
        known = f"sha256:{recording.sha256}"
        path = pooch.retrieve(recording.address, known, recording.file, cache, None, downloader)
    except (OSError, ValueError) as error:
        reason = _failure(error, recording, cache)
        raise InputError(f"Cannot fetch {recording.address}: {reason}") from None
    finally:
        logger.disabled = disabled
    return Path(path)
