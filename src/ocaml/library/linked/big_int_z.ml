(* Zarith's name for the integers of the Num library. *)

include Big_int
