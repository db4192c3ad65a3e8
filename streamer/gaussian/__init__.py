"""The most likely configuration of any conditional Gaussian model.

C. Raphael, "A hybrid graphical model for rhythmic parsing", Artificial Intelligence 137 (2002), section 5 and
appendix A. Equation numbers in this package are that paper's.
"""

from streamer.gaussian.factor import Factor
from streamer.gaussian.kernel import Kernel, thin
from streamer.gaussian.max_product import Estimate, most_likely

__all__ = ["Estimate", "Factor", "Kernel", "most_likely", "thin"]
