(* Formatted output. *)

open Internal_format

let _emit write flush out pieces =
  let rec each = function
    | [] -> ()
    | (Literal' text | Data' text) :: rest -> write out text; each rest
    | Printer' printer :: rest -> printer out; each rest
    | Flush' :: rest -> flush out; each rest
  in
  each (_rev_append pieces [])

let kfprintf next channel format =
  gather (fun pieces -> _emit output_string flush channel pieces; next channel) format 0 []
let kbprintf next buffer format =
  gather (fun pieces -> _emit Buffer.add_string ignore buffer pieces; next buffer) format 0 []
let ksprintf next format = gather (fun pieces -> next (text pieces)) format 0 []
let ikfprintf next out format = gather (fun _ -> next out) format 0 []
let fprintf channel format = kfprintf ignore channel format
let printf format = fprintf stdout format
let eprintf format = fprintf stderr format
let bprintf buffer format = kbprintf ignore buffer format
let sprintf format = gather text format 0 []
let ifprintf out format = ikfprintf ignore out format
let ibprintf = ifprintf
let ikbprintf = ikfprintf
let kprintf = ksprintf
