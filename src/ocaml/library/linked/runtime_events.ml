(* The events that a program writes for a tracer. No tracer can read cekr's run, so writing one does nothing. *)

let start () = ()
let pause () = ()
let resume () = ()
let path () = None

module Type = struct
  type 'a t = Kind
  type span = Begin | End

  let unit = Kind
  let span = Kind
  let int = Kind
  let register ~encode:_ ~decode:_ = Kind
end

module User = struct
  type tag = ..
  type 'a t = { name : string; tag : tag }

  let register name tag _ = { name; tag }
  let write _ _ = ()
  let name event = event.name
  let tag event = event.tag
end

module Timestamp = struct
  type t

  ;;#missing "to_int64";;
end

module Callbacks = struct
  type t

  ;;#missing "create add_user_event";;
end

;;#missing "create_cursor free_cursor read_poll"
