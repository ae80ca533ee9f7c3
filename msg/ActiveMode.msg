# The mode that the supervisor has put the controller in. The topic is transient local, so a late
# subscriber gets the last message. A target is what the supervisor switches, such as a controller's parameters.

std_msgs/Header header      # the stamp of the sample that caused the change
string mode_name            # the mode that every target has accepted; empty while that is not known
string requested_mode_name  # the mode that the supervisor wants; differs while a change is under way or refused
string reason               # why: assumed (nothing is wanted yet), adopted (the targets were found in this mode),
                            # confirmed, fallback, forced, released or inactive
bool forced                 # an operator has forced the mode
bool latched                # this is a fault mode, which stays until an operator acknowledges it
string[] gain_names         # the gains of the applied mode
float64[] gain_values       # one per name
