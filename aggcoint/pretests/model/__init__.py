"""The two models of the pretests."""

from aggcoint.pretests.model.cointegration import PanelCointegration
from aggcoint.pretests.model.unit_root import PanelUnitRoot

__all__ = ["PanelCointegration", "PanelUnitRoot"]
