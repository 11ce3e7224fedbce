(* Labelled tuples: made, matched in any order and in part, and laid out as plain ones. *)
type span = first:int * last:int * string

let p = (~x:1, ~y:2)
let (~y, ~x) : x:int * y:int = p
let width ((~last, ~first, _) : span) = last - first
let name : span -> string = function text, .. -> text
let split n = let quotient = n / 3 in ~quotient, ~rest:(n mod 3)
let twice = (~a:1, 5, ~b:2, 6)

let () =
  Printf.printf "%d %d\n" x y;
  let span = (~first:3, ~last:10, "word") in
  Printf.printf "%d %s\n" (width span) (name span);
  let ~rest, .. = split 11 in
  let ~(quotient : int), ~rest:_ = split 11 in
  Printf.printf "%d %d\n" quotient rest;
  let (~b:two, ~a:one, five, ..) = twice in
  Printf.printf "%d %d %d\n" one two five;
  (match Some (split 4) with Some (~rest:1, ~quotient) -> print_int quotient | _ -> print_string "?");
  let (head, ..) = (7, 8, 9) in
  Printf.printf " %d %d %b\n" head (compare p (~x:1, ~y:3)) (Hashtbl.hash p = Hashtbl.hash (1, 2));
  let (~y, ~x) : x:int * y:int = Marshal.from_string (Marshal.to_string (4, 5) []) 0 in
  Printf.printf "%d %d\n" x y;
  ignore (~a:(print_string "a"), ~b:(print_string "b"));
  print_newline ()
