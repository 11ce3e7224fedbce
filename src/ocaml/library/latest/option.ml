let product a b = match (a, b) with Some a, Some b -> Some (a, b) | _ -> None
let blend f a b = match (a, b) with Some a, Some b -> Some (f a b) | None, x | x, None -> x
let for_all test = function Some x -> test x | None -> true
let exists test = function Some x -> test x | None -> false

module Syntax = struct
  let ( let* ) = bind
  let ( let+ ) x f = map f x
  let ( and* ) = product
  let ( and+ ) = product
end
