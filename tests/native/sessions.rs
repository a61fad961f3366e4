//! Sessions as the runs of a crash project.
