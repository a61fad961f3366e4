//! Hostile bodies, stalls and crowds.
