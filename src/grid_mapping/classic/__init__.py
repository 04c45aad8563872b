"""The classic ways to map by a grid alone: Hector SLAM and gMapping."""
