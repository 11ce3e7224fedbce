(* Operations on any object. *)

let copy self = Internal_objects.copy self []
let id self = _part self 1
