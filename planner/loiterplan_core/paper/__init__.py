"""The paper's method: K-means, MES, ILB and scheduling, and its baselines."""
