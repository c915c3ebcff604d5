//! Real C and C++ programs, built by gcc and clang, under `aerodrome cc`, `aerodrome run` and the plain library.

mod annotations;
mod api;
mod atomics;
mod building;
mod cargo;
mod detection;
mod examples;
mod hazards;
mod hunting;
mod journals;
mod openmp;
mod provoking;
mod reporting;
mod running;
mod rust;
mod sanitizer;
mod software;
mod support;
mod survival;
