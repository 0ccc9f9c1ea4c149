"""From a spec to filled arrays: the plan, the call into the kernels, and a sampler's core."""
