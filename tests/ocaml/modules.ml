(* Structures, signatures, functors, and recursive and first-class modules. *)
module type MONOID = sig type t val zero : t val add : t -> t -> t val show : t -> string end
module Sum = struct type t = int let zero = 0 let add = ( + ) let show = string_of_int let hidden = "sum" end
module Text : MONOID with type t = string = struct type t = string let zero = "" let add = ( ^ ) let show s = s let hidden = "text" end
module Fold (M : MONOID) = struct
  let made = ref 0
  let () = print_endline "applied"
  let all l = incr made; M.show (List.fold_left M.add M.zero l)
end
module Pair (A : MONOID) (B : MONOID) = struct
  type t = A.t * B.t
  let zero = (A.zero, B.zero)
  let add (a, b) (c, d) = (A.add a c, B.add b d)
  let show (a, b) = A.show a ^ "/" ^ B.show b
end
module Sums = Fold (Sum)
module Both = Fold (Pair (Sum) (Text))
let () = print_endline (Sums.all [ 1; 2 ] ^ Sums.all [] ^ Both.all [ (1, "a"); (2, "b") ]); print_int (!Sums.made * 10 + !Both.made)
let hidden = "outer"
let () = let open Text in print_endline hidden
module Extended = struct include Sum let double x = add x x let zero = 100 end
let () = print_int Extended.(double zero); print_endline Extended.hidden
module List = struct include List let sum = fold_left ( + ) 0 end
let () = print_int (List.sum (List.map succ [ 1; 2 ]) + Stdlib.List.length [ 1 ]); print_newline ()
let total (type a) (module M : MONOID with type t = a) l = M.show (List.fold_left M.add M.zero l)
let () = print_endline (total (module Sum) [ 4; 5 ] ^ total (module Text) [ "x"; "y" ])
let constant n = (module struct type t = int let zero = n let add = max let show = string_of_int end : MONOID)
let () = List.iter (fun m -> let module M = (val m : MONOID) in let module F = Fold (M) in print_endline (F.all [])) [ constant 7; (module Text) ]
module rec Even : sig val test : int -> bool end = struct let test n = n = 0 || Odd.test (n - 1) end
and Odd : sig val test : int -> bool end = struct let test n = n > 0 && Even.test (n - 1) end
let () = Printf.printf "%b %b\n" (Even.test 10) (Odd.test 10)
module rec Tree : sig type t = Leaf of int | Node of Trees.t val compare : t -> t -> int end = struct
  type t = Leaf of int | Node of Trees.t
  let compare a b = match (a, b) with Node a, Node b -> Trees.compare a b | Leaf a, Leaf b -> compare a b | Leaf _, _ -> -1 | _ -> 1
end
and Trees : (Set.S with type elt = Tree.t) = Set.Make (Tree)
let () = print_int (Trees.cardinal (Trees.of_list Tree.[ Leaf 1; Node Trees.empty; Leaf 1 ])); print_newline ()
module Fresh () = struct exception Stop let id = ref 0 end
module A = Fresh ()
module B = Fresh ()
let () = incr A.id; print_int !B.id; try raise A.Stop with B.Stop -> () | A.Stop -> print_endline " generative"
module Twice (F : functor (X : MONOID) -> MONOID) (X : MONOID) = F (F (X))
module Loud (X : MONOID) = struct include X let show x = X.show x ^ "!" end
module Louder = Twice (Loud) (Sum)
let () = print_endline Louder.(show zero)
module type LIKE_SUM = module type of Sum
module Outer = struct module Inner = struct type t = { field : int } let one = { field = 1 } end module Copy : LIKE_SUM = Sum end
let () = print_int Outer.Inner.one.Outer.Inner.field; print_endline Outer.Copy.hidden
open struct let secret = 42 end
let unique (type a) (compare : a -> a -> int) l =
  let module S = Set.Make (struct type t = a let compare = compare end) in
  S.elements (S.of_list l)
let () = List.iter print_int (unique (fun a b -> b - a) [ 1; secret; 1; 3 ]); print_newline ()
