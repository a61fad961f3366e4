//! Every public figure is true, or null.
