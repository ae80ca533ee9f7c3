"""From messages at their own rates to one sample every `dt`."""
