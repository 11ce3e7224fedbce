(* What the parser makes and the evaluator takes. *)

type t =
  | Number of int
  | Name of string
  | Add of t * t
  | Subtract of t * t
  | Multiply of t * t
