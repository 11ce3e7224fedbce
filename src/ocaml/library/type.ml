(* Witnesses that two types are equal. *)

type (_, _) eq = Equal : ('a, 'a) eq

module Id = struct
  type 'a t = { uid' : int }

  let _last = ref 0
  let make () = incr _last; { uid' = !_last }
  let uid id = id.uid'
  let provably_equal a b = if uid a = uid b then Some Equal else None
end
