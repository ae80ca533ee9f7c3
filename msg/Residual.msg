# The evidence behind one ModeEstimate.

std_msgs/Header header  # the stamp of the sample
string[] names          # one per value
float64[] values        # the residuals
string[] test_names     # one per statistic
float64[] statistics    # the test statistics
float64[] thresholds    # a test fires when its statistic exceeds its threshold
