(* An effect handler that turns a walk over a tree into a sequence. *)

type tree = Leaf | Node of tree * int * tree
type _ Effect.t += Yield : int -> unit Effect.t

let rec walk = function
  | Leaf -> ()
  | Node (left, value, right) ->
      walk left;
      Effect.perform (Yield value);
      walk right

let elements tree () =
  match walk tree with
  | () -> Seq.Nil
  | effect Yield value, rest ->
      Seq.Cons (value, fun () -> Effect.Deep.continue rest ())

let () =
  let tree = Node (Node (Leaf, 1, Leaf), 2, Node (Leaf, 3, Leaf)) in
  Seq.iter (Printf.printf "%d\n") (elements tree)
