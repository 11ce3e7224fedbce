(* Signatures, functors, recursive and first-class modules. *)

module type Monoid = sig
  type t
  val zero : t
  val add : t -> t -> t
end

module Sum = struct type t = int let zero = 0 let add = ( + ) end
module Sealed : Monoid = Sum
module Shared : Monoid with type t = int = Sum
module Replaced : Monoid with type t := int = Sum
module Alias = Sum

module Fold (M : Monoid) = struct
  type total = Total of M.t
  let fold all = Total (List.fold_left M.add M.zero all)
end

module Sums = Fold (Sum)

let again (total : Fold(Sum).total) : Sums.total = total
let counted = Sums.fold [ 1; 2 ]

module Extended = struct
  include Sum
  let double x = add x x
end

module rec Even : sig val holds : int -> bool end = struct let holds n = n = 0 || Odd.holds (n - 1) end
and Odd : sig val holds : int -> bool end = struct let holds n = n <> 0 && Even.holds (n - 1) end

let total (type a) (module M : Monoid with type t = a) all = List.fold_left M.add M.zero all
let six = total (module Sum) [ 1; 2; 3 ]
let packed = [ (module Sum : Monoid); (module Sealed) ]

let distinct (type a) (all : a list) =
  let module S = Set.Make (struct type t = a let compare = compare end) in
  S.elements (S.of_list all)
