# An event worth telling an operator about.

# From the detector.
string KIND_MODE_CHANGE=mode_change                # the best match changed
string KIND_SWITCH=switch                          # the behaviour changed; onset says when
string KIND_FAULT=fault                            # a fault began or changed; it has a magnitude
string KIND_NO_FIT=no_fit                          # no mode fits the data
string KIND_STALE=stale                            # a topic gives no usable data
string KIND_RECOVERED=recovered                    # the data is back
string KIND_RESTART=restart                        # time jumped, so the detector starts again
string KIND_RATE=rate                              # the data comes too slowly, in bursts, or too late
string KIND_CONTACT=contact                        # something pushes on an arm

# From the supervisor.
string KIND_CONFIRMED=confirmed                    # a new mode is confirmed
string KIND_APPLIED=applied                        # every target has accepted the mode
string KIND_BLOCKED=blocked                        # a latch or the allowed transitions forbid a change
string KIND_FALLBACK=fallback                      # the fallback mode is requested
string KIND_OPERATOR=operator                      # a mode was forced, released or acknowledged
string KIND_DETECTOR_LOST=detector_lost            # estimates have stopped
string KIND_DETECTOR_RECOVERED=detector_recovered  # estimates are back
string KIND_WRONG_DESIGN=wrong_design              # the detector names a mode that the design lacks
string KIND_TARGET_RETRY=target_retry              # a target is asked again
string KIND_TARGET_FAULT=target_fault              # a target is absent, unsuitable or refuses
string KIND_TARGET_RECOVERED=target_recovered      # the target works again
string KIND_STATE_FILE=state_file                  # the state file is rejected, or cannot be written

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
