@echo off
rem Makes .venv with rtmsi in it, on Windows. PsychoPy installs there from wheels under Python 3.11 alone.
setlocal
cd /d "%~dp0.."

if exist .venv\Scripts\python.exe goto install
set "python=py -3.11"
call %python% -c "" >nul 2>nul
if not errorlevel 1 goto create
set "python=python"
call %python% -c "import sys; sys.exit(sys.version_info[:2] != (3, 11))" >nul 2>nul
if not errorlevel 1 goto create
echo rtmsi needs Python 3.11, 64-bit. Install it with: winget install Python.Python.3.11
exit /b 2

:create
call %python% -m venv .venv
if errorlevel 1 exit /b 1

:install
echo Installing Python packages, which takes a few minutes.
.venv\Scripts\python.exe -m pip install --quiet --disable-pip-version-check -c constraints.txt -e .
if errorlevel 1 exit /b 1
echo Done. Try it with: .venv\Scripts\rtmsi demo
