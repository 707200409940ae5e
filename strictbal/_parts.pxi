# The other bridges of this module, which share `Call` and its helpers.

include "_gebal.pxi"
include "_capsule.pxi"
include "_capi.pxi"
include "_stack.pxi"
include "_control.pxi"
include "_dense.pxi"
include "_eigen.pxi"
include "_equations.pxi"
include "_exponential.pxi"
include "_pencil.pxi"
include "_numerals.pxi"
