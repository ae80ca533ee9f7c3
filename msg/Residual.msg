# The residuals and statistical tests behind one ModeEstimate.

std_msgs/Header header  # the stamp of the sample
string[] names          # the name of each residual
float64[] values        # the residuals
string[] test_names     # the name of each test
float64[] statistics    # the test statistics
float64[] thresholds    # a test fires when its statistic exceeds its threshold
