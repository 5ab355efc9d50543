"""The experiment of Huang, Chang and Ding (2019): its scenarios, its published figures, and ours."""
