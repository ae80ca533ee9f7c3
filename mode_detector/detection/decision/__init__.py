"""From a method's evidence to a status. Every built-in method goes through `layer.decide`.

A method reports each mode's log-likelihood and how badly the best mode fits. Three parts then give the status:

- `validity` gives `warming_up`, `stale` and `unknown`. A lone outlier changes nothing else. After a lasting misfit a
  mode is decided anew, and any other than the held one must first fit for a while with the machine moving.
- `excitation` gives `ambiguous`, unless the best mode's recent evidence against every other exceeds an allowance. That
  allowance is small while the machine moves, and larger under steady inputs, where a sensor's offset can give half a
  nat a sample. At a standstill no evidence counts.
- `accumulation` gives `ok`, the mode and the confidence. Methods that test a whole window skip the adding up.

No mode describes a window that spans a change, and a third mode may be the only one to fit it. So with three modes or
more, the confidence in a new mode is scaled by the share of the window that has passed since the old one was rejected.
"""
