# An event worth telling an operator about.

string SEVERITY_INFO=info
string SEVERITY_WARNING=warning
string SEVERITY_ERROR=error

std_msgs/Header header         # when it was noticed
string kind                    # one of the KIND constants
string severity                # one of the SEVERITY constants
builtin_interfaces/Time onset  # when it is estimated to have begun
float64[] magnitude            # the estimated size of the fault; empty for a method that gives none
float64[] magnitude_std        # the standard deviation of each magnitude
string text                    # what happened, for a person
