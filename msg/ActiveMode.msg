# The mode that the supervisor has put the controller in. Latched: a late subscriber gets the last one.

std_msgs/Header header      # the stamp of the sample that caused the change
string mode_name            # the mode that every target has accepted; empty while that is not known
string requested_mode_name  # the mode that the supervisor wants; differs while a change is under way or refused
string reason               # assumed, adopted, confirmed, fallback, forced, released or inactive
bool forced                 # an operator has forced the mode
bool latched                # the mode stays until it is acknowledged
string[] gain_names         # the gains of the applied mode
float64[] gain_values       # one per name
