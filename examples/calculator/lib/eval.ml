(* From a formula to its value. *)

open Formula

exception Unknown of string

let look_up names name =
  match List.assoc_opt name names with
  | Some value -> value
  | None -> raise (Unknown name)

let rec eval names formula =
  match formula with
  | Number value -> value
  | Name name -> look_up names name
  | Add (left, right) -> eval names left + eval names right
  | Subtract (left, right) -> eval names left - eval names right
  | Multiply (left, right) -> eval names left * eval names right
