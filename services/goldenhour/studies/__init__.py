"""Boutilier and Chan's policy experiments, on any city.

A city goes in, each of the `experiments` plans and simulates it, and one HTML report comes out.
Start at `run`.
"""

from typing import TYPE_CHECKING

from goldenhour.base.front_door import load_on_use

if TYPE_CHECKING:
    from goldenhour.studies.catalog import STUDIES
    from goldenhour.studies.report import REPORT
    from goldenhour.studies.run import run_studies
else:
    __getattr__ = load_on_use(__name__)
