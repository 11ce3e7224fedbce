(* The little of Seq that the containers need, so that using one does not compile all of Seq. *)

type 'a node = Nil | Cons of 'a * (unit -> 'a node)

let rec fold_left f sum seq =
  match seq () with Nil -> sum | Cons (x, rest) -> fold_left f (f sum x) rest
let rec iter f seq = match seq () with Nil -> () | Cons (x, rest) -> f x; iter f rest
let rec map f seq () = match seq () with Nil -> Nil | Cons (x, rest) -> Cons (f x, map f rest)

(* [f i] for each [i] from [first] while it is under [limit ()]. *)
let rec tabulate f limit first () =
  if first < limit () then Cons (f first, tabulate f limit (first + 1)) else Nil
