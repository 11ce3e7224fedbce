(* Choosing whether Fmt draws styles. A debugged program's output is never a terminal. *)

let setup ?(style_renderer = `None) ?utf_8:_ channel =
  let out =
    if channel = stdout then Fmt.stdout
    else if channel = stderr then Fmt.stderr else Format.formatter_of_out_channel channel
  in
  Fmt.set_style_renderer out style_renderer;
  out

let setup_std_outputs ?style_renderer ?utf_8 () =
  List.iter (fun channel -> ignore (setup ?style_renderer ?utf_8 channel)) [ stdout; stderr ]
