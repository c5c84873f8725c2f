"""Each paper's data-generating process, as frames that the models accept."""

from aggcoint.simulate._micro_panel import MicroPanel, micro_panel
from aggcoint.simulate._panel_var import PanelVAR, panel_var
from aggcoint.simulate._system import CointegratedSystem, cointegrated_system

__all__ = [
    "CointegratedSystem",
    "MicroPanel",
    "PanelVAR",
    "cointegrated_system",
    "micro_panel",
    "panel_var",
]
