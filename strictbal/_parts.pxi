# The other bridges of this module, which share `Call` and its helpers.

include "_gebal.pxi"
include "_capsule.pxi"
include "_stack.pxi"
include "_exponential.pxi"
include "_pencil.pxi"
include "_numerals.pxi"
