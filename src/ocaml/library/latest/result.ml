let get_ok' = function Ok x -> x | Error cause -> invalid_arg cause
let error_to_failure = function Ok x -> x | Error cause -> failwith cause
let product a b = bind a (fun a -> map (fun b -> (a, b)) b)
let retract = function Ok x | Error x -> x

module Syntax = struct
  let ( let* ) = bind
  let ( let+ ) x f = map f x
  let ( and* ) = product
  let ( and+ ) = product
end
