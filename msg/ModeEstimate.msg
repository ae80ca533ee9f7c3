# The detector's estimate for one sample. Trust the mode only when the status is ok.

string STATUS_OK=ok                  # one mode fits; only these samples count toward a switch
string STATUS_WARMING_UP=warming_up  # too few samples since the start or a restart
string STATUS_AMBIGUOUS=ambiguous    # several modes fit, as when the machine is at rest
string STATUS_UNKNOWN=unknown        # no mode fits
string STATUS_STALE=stale            # data is missing

std_msgs/Header header   # the stamp of the sample
string status            # one of the STATUS constants
int32 mode               # the best match, as an index into the design's modes
string mode_name         # the best match, by name
float64 confidence       # from 0 to 1
float64[] probabilities  # one per mode, in the design's order
float64[] state          # the state estimate; empty for a method that has none
